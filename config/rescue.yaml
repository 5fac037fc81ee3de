# A probe on rubble: finds, counts and locates people who breathe.
# Values shown under rescue are this profile's defaults. All keys: vitalradar check-config --schema
profile: rescue
device_id: probe1             # topics are under vitalradar/probe1/

source:                       # put your radar here; or {type: replay, path: site.sigmf-meta}
  type: simulator
  scene: rubble

mqtt:
  host: 127.0.0.1
  port: 1883
  # username: probe1
  # password_file: /etc/vitalradar/mqtt-password
  # tls: true                 # use it for any broker on another machine: this is health data

# Keeps alarms across restarts, and the calibration. The systemd unit provides this folder.
# state_dir: /var/lib/vitalradar
