# The robot arm of the thesis (2.2.2). That its 13 cells form a diamond is ours.
feedback: supervised

world:
  map: ["##G##", "#...#", "G...G", "#...#", "##G##"]
  after_goal: restart
  goal_colour: green

pace:
  interval_s: [2.5, 4.0]
  show_s: 0.5
  rest_every: 100

calibration:
  error_rate: 0.2
  block_actions: 100
  goals: [[0, 2], [4, 2]]  # trained on up and down
  max_blocks: 4
  check_actions: 100

supervised:
  goals: [[0, 2], [4, 2], [2, 0], [2, 4]]  # tested on all four tips
  block_actions: 100

shared_control:
  goals: 8  # ours

self_calibrated:
  actions: 400  # ours

simulation:
  accuracy: 0.7  # an ordinary participant
