#!/usr/bin/env bats
load helpers

# build COMPILER ARGUMENT...: makes ./example the way a user of the library would.
build() {
	no_sanitizer
	ln -s "$BUILD" prefix
	# shellcheck disable=SC2046 # the flags are words
	"$@" -Wall -Wextra -Wpedantic -Werror -o example \
		$(PKG_CONFIG_PATH=prefix/lib/pkgconfig pkg-config --cflags --libs flowloss)
}

@test "the example program builds through pkg-config and prints the worked values" {
	build cc -std=c11 "$ROOT/tests/example/loss.c"
	LD_LIBRARY_PATH=prefix/lib run -0 ./example
	assert_line --index 0 "P-Cost 820.15, Flow-Loss 352.62"
	assert_line --regexp '^a b +94\.67$'
}

@test "the header also serves C++" {
	build c++ -x c++ "$ROOT/tests/example/loss.c"
	LD_LIBRARY_PATH=prefix/lib run -0 ./example
	assert_line --index 0 "P-Cost 820.15, Flow-Loss 352.62"
}

@test "the manual shows the example program that is tested" {
	sed -n '/^\.Sh FROM C$/,/^\.Ed/{/^\./d;s/\\e/\\/g;p}' "$ROOT/man/flowloss.3" >shown.c
	diff shown.c "$ROOT/tests/example/loss.c"
}

@test "the library exports the functions of its manual page and no others" {
	no_sanitizer
	nm -D --defined-only "$BUILD/lib/libflowloss.so" | awk '$2 == "T" { print $3 }' | sort >exported
	awk '$1 == ".Nm" { print $2 }' "$ROOT/man/flowloss.3" | sort | diff - exported
}

@test "a processor without AVX2 gets the same bits" {
	no_sanitizer
	cc -std=c11 -O1 -ffp-contract=off -D_GNU_SOURCE -DFL_NO_AVX2 -I"$ROOT/lib" -pthread -o baseline \
		"$ROOT/tests/unit/flow-solver.c" "$ROOT"/lib/loss/{conjugate,eliminate}.c \
		"$(env -C "$ROOT" realpath "${OBJECT_DIR:-$BUILD/obj}")/flowloss.a" -lm
	run -0 ./baseline
	assert_line --regexp '^digest '
	assert_output "$("$BUILD/tests/flow-solver")"
}

@test "the manual's PyTorch example prints the gradient that flowloss does" {
	no_sanitizer
	/usr/bin/python3 -c 'import torch' 2>/dev/null || skip "python3-torch is not installed"
	sed -n '/^\.Sh FROM PYTORCH$/,/^\.Ed/p' "$ROOT/man/flowloss.3" | sed '1,/^\.Bd/d;$d' >example.py
	LD_LIBRARY_PATH=$BUILD/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} /usr/bin/python3 example.py | tr -d '\n' | grep -o '\[.*\]' >printed.json
	flowloss --grad <<<'{"subplans": ["a", "b", "c", "a b", "a c", "a b c"], "cards":
		{"true": [100, 50, 20, 500, 800, 300], "guess": [100, 50, 20, 700, 600, 300]}}' >scored.json
	assert_json '[.[0], .[1].scores.guess.grad] | transpose
		| length == 6 and all(.[0] - .[1] | fabs < 0.01) and any(.[0] > 90)' <(cat printed.json scored.json)
}
