format: 1
pelvis: 00B40B91
chest: 00123456
