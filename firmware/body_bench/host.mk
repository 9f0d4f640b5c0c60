BODY_LOGIC := $(filter-out %_avr.c,$(wildcard body_node/*.c sink/*.c body_common/*.c)) common/frame.c
BODY_BENCH_FLAGS := -Ibody_common -Ibody_node -Isink -shared -fPIC -fvisibility=hidden -flto $(SIMAVR) -lm
$(eval $(call host_program,body_bench.so,$(wildcard body_bench/*.c) $(BODY_LOGIC),$(BODY_BENCH_FLAGS)))
