# The 20-cell line of the thesis (3.2.2). On arrival the goal moves three cells.
feedback: none

world:
  map: ["...................."]
  after_goal: shift
  goal_colour: green

pace:
  rest_every: 50

epochs:
  band_hz: [0.5, 10]

calibration:
  block_actions: 50
  goals: []
  max_blocks: 8
  check_actions: 0

supervised:
  goals: []
