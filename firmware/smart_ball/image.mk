BALL_SOURCES := $(wildcard smart_ball/*.c) common/frame.c
$(eval $(call image,smart_ball,atmega328p,$(BALL_SOURCES),-DF_CPU=16000000UL -DBAUD=250000UL -DPERIOD_MS=1))
$(eval $(call image,smart_ball_115200,atmega328p,$(BALL_SOURCES),-DF_CPU=16000000UL -DBAUD=115200UL -DPERIOD_MS=2))
