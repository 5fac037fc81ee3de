"""What each range cell shows: noise, activity, motion, the empty scene. It knows of no people."""
