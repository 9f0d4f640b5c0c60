$(eval $(call image,sink,atmega1284p,$(wildcard sink/*.c body_common/*.c) common/frame.c,-Ibody_common))
