# The 5x5 grid of Iturrate et al. 2015 (section 2.1) and of the thesis (5.2.2).
feedback: self-calibrated
rest_s: 8  # ours

world:
  map: [".....", ".....", ".....", ".....", "....."]
  reach: true

pace:
  interval_s: [3.0, 3.5]
  rest_every: 10

self_calibrated:
  actions: 500

calibration:
  error_rate: 0.2
  block_actions: 100
  max_blocks: 4

shared_control:
  runs:  # the thesis's Table 5.1, counted from 0
    - {start: [0, 0], goal: [4, 4]}
    - {start: [1, 2], goal: [2, 0]}
    - {start: [0, 1], goal: [2, 2]}
    - {start: [0, 3], goal: [3, 0]}
    - {start: [2, 2], goal: [2, 2]}
  goals: 5
  free_goals: 5

simulation:
  accuracy: 0.7  # an ordinary participant
