# The 6x6 speller of the thesis (4.2.1). Its slow flashes suit ERP research.
feedback: none

pace:
  flash_s: 0.125
  interval_s: [1.7, 3.0]
  repetitions: 8  # ours
  rest_every: 3

epochs:
  band_hz: [1, 10]

calibration:  # every option is cued once, for about the thesis's 900 flashes
  block_selections: 6
  block_idle: 0
  repetitions: 2
  max_blocks: 6
  stop_accuracy: 1.0

simulation:
  accuracy: 0.7  # an ordinary participant
