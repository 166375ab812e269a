# Under two minutes in any mode: few selections and an unusually clear participant.
base: fast
rest_s: 2

pace:
  repetitions: 7
  cue_s: 1.0
  feedback_s: 1.0
  drive_s: 0.2

calibration:
  block_selections: 3
  repetitions: 3
  block_idle: 0
  max_blocks: 1

control:
  selections: 3
  idle: 0

simulation:
  accuracy: 0.9
