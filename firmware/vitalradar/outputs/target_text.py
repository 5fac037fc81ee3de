"""The people whom a radar sees, in words."""

from ..events import Targets


def describe_targets(event: Targets) -> list[str]:
    lines = []
    for target in event.targets:
        line = f"person {target.id} at {target.range_m:.2f} m"
        if target.angle_deg is not None:
            line += f" and {target.angle_deg:.0f} degrees"
        if target.zone:
            line += f", in zone {target.zone}"
        if target.rate_bpm:
            line += f", breathing {target.rate_bpm:.0f}/min"
        elif target.last_heard_s is not None:
            line += f", {'GONE QUIET, ' * target.gone_quiet}last heard {target.last_heard_s} s ago"
        if target.position_m and target.uncertainty_m is not None:
            place = ", ".join(f"{x:.1f}" for x in target.position_m)
            line += f", position ({place}) +/- {target.uncertainty_m:.2f} m"
        lines.append(f"{line}, confidence {target.confidence:.2f}")
    if scan := event.scan:
        if scan.result != "breathing_found":
            lines.append(
                f"nothing found in {scan.listening_s:.0f} s of listening; "
                "that does not mean that nobody is there"
            )
        elif not lines:
            lines.append("breathing found; this radar gives no range")
        lines += [f"candidate at {own.range_m:.2f} m, not yet confirmed" for own in scan.candidates]
        if scan.result == "nothing_found_yet" and scan.gain_db:
            lines.append(f"a full listen would find echoes {scan.gain_db:.1f} dB weaker")
        lines += [f"movement masks {near:.1f} to {far:.1f} m" for near, far in scan.masked_m]
    return lines
