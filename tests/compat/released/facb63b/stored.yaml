profile: seat
device_id: cab1
state_dir: state
source: {type: replay, path: arrest.sigmf-meta, speed: 0}
mqtt: {host: 127.0.0.1, port: 28977}
black_box: {enabled: true, before_s: 60}
