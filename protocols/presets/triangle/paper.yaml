# The three rectangles of Iturrate et al. 2011 (II-A) and of the thesis (3.2.2).
feedback: none

world:
  goal_colour: green

pace:
  interval_s: [2.0, 2.0]
  show_s: 1.0  # one second on a rectangle, one back at the centre
  rest_every: 50

epochs:
  band_hz: [0.5, 10]

calibration:
  error_rate: 0.2
  block_actions: 50
  goals: [[0, 1], [2, 0], [2, 2]]  # up, left, right
  max_blocks: 9

supervised:
  goals: [[0, 1], [2, 0], [2, 2]]
  block_actions: 50

shared_control:
  goals: 12  # ours

self_calibrated:
  actions: 300  # ours

simulation:
  accuracy: 0.7  # an ordinary participant
