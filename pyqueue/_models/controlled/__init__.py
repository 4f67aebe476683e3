"""Single-server queues under control (Matthews): order of service, shut-down and hysteresis."""
