$(eval $(call host_program,ball_bench,$(wildcard smart_ball/test/*.c),$(SIMAVR)))
