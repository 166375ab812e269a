# Ours, for use rather than research: 125 ms on, 125 ms off, at most 8 repetitions.
feedback: supervised

pace:
  interval_s: [0.25, 0.25]
  repetitions: 8
  rest_every: 10

epochs:
  band_hz: [0.5, 20]

calibration:
  block_selections: 6
  block_idle: 1
  repetitions: null
  max_blocks: 2
  stop_accuracy: 0.8

control:
  selections: 12
  idle: 2

simulation:
  accuracy: 0.8  # single flashes are easier to decode than single errors
