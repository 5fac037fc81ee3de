profile: seat
device_id: cab
state_dir: state
source: {type: simulator, scene: arrest, speed: 0}
mqtt: {host: 127.0.0.1, port: 28831}
web: {enabled: true, port: 0}
