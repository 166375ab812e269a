# Under two minutes in any mode: a fast pace, short phases and an unusually clear participant.
feedback: self-calibrated
rest_s: 2

pace:
  interval_s: [1.0, 1.1]
  goal_s: 1.0
  rest_every: 40
  show_s: 0.5

self_calibrated:
  actions: 85
  goals: 3

calibration:
  error_rate: 0.35
  block_actions: 16
  max_blocks: 3
  check_actions: 0

supervised:
  goals: [[0, 1]]
  block_actions: 30
  show_verdict: false

shared_control:
  goals: 3
  free_goals: 0
  max_actions: 10

simulation:
  accuracy: 0.9
