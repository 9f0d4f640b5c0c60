# `make -C firmware` builds every image as build/NAME.hex. Each folder's image.mk declares its own:
#     $(eval $(call image,NAME,MCU,SOURCES,FLAGS))
# Its host.mk, if any, declares programs for this computer, which the tests build with `make build/NAME`:
#     $(eval $(call host_program,NAME,SOURCES,FLAGS))
BUILD ?= build
WARNINGS := -std=gnu11 -Wall -Wextra -Wshadow -Werror
AVR_FLAGS := $(WARNINGS) -Os -flto -ffunction-sections -fdata-sections -Wl,--gc-sections -Icommon
SIMAVR := -isystem /usr/include/simavr -lsimavr
SHARED_INPUTS := $(wildcard */*.h */*/*.h */*.mk) Makefile

.PHONY: all clean
.DELETE_ON_ERROR:
all:

define image
all: $(BUILD)/$1.hex
$(BUILD)/$1.elf: $3 $(SHARED_INPUTS) | $(BUILD)
	avr-gcc -mmcu=$2 $(AVR_FLAGS) $4 $3 -o $$@
endef

define host_program
$(BUILD)/$1: $2 $(SHARED_INPUTS) | $(BUILD)
	$(CC) $(WARNINGS) -O2 -Icommon $2 $3 -o $$@
endef

include $(wildcard */image.mk */host.mk)

$(BUILD)/%.hex: $(BUILD)/%.elf
	avr-objcopy -O ihex -j .text -j .data $< $@

$(BUILD):
	mkdir -p $@

clean:
	rm -rf $(BUILD)
