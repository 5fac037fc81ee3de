# The C core on its own: no Python is needed.
CFLAGS ?= -O3
BUILD ?= build/host
STRICT := -std=c99 -pedantic -Wall -Wextra -Wconversion -Werror -Iinclude
STRICT += -fno-math-errno -fno-trapping-math
HEADERS := $(wildcard include/*/*.h src/*.h stages/*.h) $(wildcard src/float_*.c)
FIXED := src/core.c $(wildcard src/fixed_*.c)
SOURCES ?= $(FIXED) $(wildcard src/float_*.c stages/*.c)
LIBRARY := $(BUILD)/libvitalradar.a
EXAMPLES := $(BUILD)/breathing $(BUILD)/iq_breathing
NEON := 3

.PHONY: all test sanitize aarch64 armhf cortex-m format-check check clean
.SECONDARY:

all: $(LIBRARY) $(EXAMPLES)

vpath %.c src stages

$(BUILD)/%.o: %.c $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(STRICT) $(CFLAGS) -c $< -o $@

$(LIBRARY): $(patsubst %.c,$(BUILD)/%.o,$(notdir $(SOURCES)))
	$(AR) rcs $@ $^

$(EXAMPLES): $(BUILD)/%: examples/%.c $(LIBRARY)
	$(CC) $(STRICT) $(CFLAGS) $^ -o $@

$(BUILD)/test_%: tests/test_%.c tests/check.h $(LIBRARY)
	$(CC) $(STRICT) $(CFLAGS) $< $(LIBRARY) -lm -o $@

test: $(BUILD)/test_float $(BUILD)/test_fixed $(BUILD)/test_stages $(EXAMPLES)
	$(RUN) $(BUILD)/test_float $(EXPECTED_PATH)
	$(RUN) $(BUILD)/test_stages
	$(RUN) $(BUILD)/test_fixed > $(BUILD)/fixed.txt || { cat $(BUILD)/fixed.txt; exit 1; }
	@cat $(BUILD)/fixed.txt
	$(RUN) $(BUILD)/breathing | grep -x "15 breaths a minute"
	$(RUN) $(BUILD)/iq_breathing | grep -x "13.2 breaths a minute"

sanitize:
	$(MAKE) test BUILD=build/$@ CFLAGS="-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all"

# Under qemu, which shows results but no speed. The integer results must equal this machine's.
aarch64: TOOLS = aarch64-linux-gnu
aarch64: QEMU = qemu-aarch64
armhf: TOOLS = arm-linux-gnueabihf
armhf: QEMU = qemu-arm
aarch64 armhf: test
	$(MAKE) test BUILD=build/$@ CC=$(TOOLS)-gcc AR=$(TOOLS)-ar CFLAGS="-O3 -static" \
		RUN=$(QEMU) EXPECTED_PATH=$(NEON)
	$(if $(filter aarch64,$@),$(TOOLS)-gcc $(STRICT) -mgeneral-regs-only -c examples/iq_breathing.c -o build/$@/no_float.o)
	test "$$(grep digest build/$@/fixed.txt)" = "$$(grep digest $(BUILD)/fixed.txt)"

# Freestanding, with no FPU. Only the compiler's integer helpers and mem* may be left undefined.
cortex-m:
	$(MAKE) build/$@/libvitalradar.a BUILD=build/$@ SOURCES="$(FIXED)" CC=arm-none-eabi-gcc \
		AR=arm-none-eabi-ar CFLAGS="-Os -ffreestanding -mcpu=cortex-m0plus -mfloat-abi=soft"
	arm-none-eabi-nm -u build/$@/libvitalradar.a > build/$@/undefined.txt
	! grep ' U ' build/$@/undefined.txt | \
		grep -vE ' (vr_|mem(set|cpy|move)$$|__gnu_thumb1_|__aeabi_(lmul|lasr|lls[lr]|u?[il]div))'
	arm-none-eabi-size -t build/$@/libvitalradar.a | tail -1

format-check:
	clang-format --dry-run --Werror include/*/*.h src/* stages/* tests/* examples/*

check: format-check test sanitize aarch64 armhf cortex-m

clean:
	rm -rf build
