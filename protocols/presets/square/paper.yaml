# The moving square of the thesis (2.2.2): nine cells, the goal at either end.
feedback: supervised

world:
  map: ["G.......G"]
  after_goal: restart

pace:
  interval_s: [1.7, 3.0]
  rest_every: 100

epochs:
  band_hz: [1, 10]

calibration:
  error_rate: 0.2
  block_actions: 100
  goals: [[0, 0], [0, 8]]
  max_blocks: 4
  check_actions: 100

supervised:
  goals: [[0, 0], [0, 8]]
  block_actions: 100

shared_control:
  goals: 10  # ours

self_calibrated:
  actions: 300  # ours

simulation:
  accuracy: 0.7  # an ordinary participant
