$(eval $(call image,body_node,atmega1284p,$(wildcard body_node/*.c body_common/*.c) common/frame.c,-Ibody_common -O2))
