"""Random scenes with a label for each sample: what the chest model is trained and tested on.

Nothing in them is scripted. The body, the machine, the noise and the receiver's faults are all
drawn from wide ranges, so that no one radar or person is typical.
"""

from .compose import Cast as Cast
from .compose import Generated as Generated
from .compose import generate as generate
from .draw import LEAD_IN_S as LEAD_IN_S
from .draw import RATE_HZ as RATE_HZ
from .labels import Label as Label
from .machines import MACHINES as MACHINES
