#!/usr/bin/env bats
# What every filter gets from the shared loop, seen through ceb-split.
# shellcheck disable=SC2154 # bats sets stderr.
load helpers

pass() {
	ceb-split --all test "$@"
}

CLEAN='{"id":"a","sql":"é 😀","split":"test"}
{"id":"b","x":[{"y":"}"}],"split":"test"}'

@test "unknown fields pass through with the same text" {
	local fields='"big":123456789012345678901234567890,"tenth":0.10,"e":1E+400,"s":"\u0000\ud83d\ude00","o":{"z":1,"a":null}'
	run pass <<<"{$fields}"
	assert_output "{$fields,\"split\":\"test\"}"
}

@test "records as people save them give the same bytes" {
	echo "$CLEAN" >clean
	{ printf '\xef\xbb\xbf' && cat clean; } >bom
	sed 's/$/\r/' clean >crlf
	iconv -f UTF-8 -t UTF-16 crlf >utf16
	iconv -f UTF-8 -t UTF-16BE clean >utf16be
	iconv -f UTF-8 -t UTF-32 clean >utf32
	sed G clean >blank-lines
	printf %s "$CLEAN" >no-newline
	jq . clean >pretty
	jq -s . clean >array
	jq -sc . clean >array-on-one-line
	for file in bom crlf utf16 utf16be utf32 blank-lines no-newline pretty array array-on-one-line; do
		run -0 pass "$file"
		assert_output "$CLEAN"
	done
}

@test "a malformed line is named, kept and spoils no other" {
	printf '%s\n' '{"id":"a"}' '{"id":"b","x":[1,' '{"id":"c"}' 'hello' '{"id":"d",}' '{"id":"e"}' >in
	run -1 --separate-stderr pass in
	assert_json 'map(.id) == ["a", null, "c", null, null, "e"]'
	assert_json '.[1].input == "{\"id\":\"b\",\"x\":[1," and .[3].input == "hello" and .[3].error.tool == "ceb-split"'
	assert_regex "$stderr" '^ceb-split: in:2: not valid JSON.*ceb-split: in:4: not a record.*ceb-split: in:5: .*byte 11$'
}

@test "a truncated last line or array is an error" {
	run -1 pass < <(printf '{"id":"a"}\n{"id":"b","cards":{"true":[12')
	assert_output --partial 'stdin:2: not valid JSON: it stops short'
	run -1 pass <<<'[{"id":"a"},'
	assert_output --partial 'has no end'
}

@test "a legacy code page is named, not guessed" {
	run -1 pass < <(printf '{"sql":"caf\xe9"}\n')
	assert_output --partial 'stdin:1: byte 0xE9 is not UTF-8'
}

@test "a failed record passes untouched, and is not this program's failure" {
	local record='{"id":"a","error":{"tool":"plangraph","message":"no"}}'
	run -0 pass <<<"$record"
	assert_output "$record"
}

@test "a program that writes no records says that it left a failed one out" {
	run -0 flowloss --dot <<<'{"id":"z","error":{"tool":"x","message":"y"}}'
	assert_output --partial 'z: warning: left out'
}

@test "a newer format and a repeated field are refused" {
	run -1 pass <<<'{"format":3,"id":"a"}'
	assert_output --partial 'stdin:1: a: format 3 is newer'
	run -1 pass <<<'{"id":"a","id":"b"}'
	assert_output --partial '"id" stands twice'
}

@test "a missing file stops the program before it writes" {
	echo "$CLEAN" >in
	run -2 --separate-stderr pass in absent
	assert_output ''
	assert_regex "$stderr" '^ceb-split: absent: cannot be read: No such file'
}

@test "a bad option names the value and what is wanted" {
	run -2 pass -j 0
	assert_output 'ceb-split: --jobs takes a whole number from 1 to 1024, not "0" (see ceb-split --help)'
	run -2 pass --password=secret
	assert_output 'ceb-split: unknown option --password (see ceb-split --help)'
}

@test "records keep their order on many threads" {
	seq 5000 | jq -c '{id: ., pad: ("x" * (. * 7919 % 3000 + 1))}' >in
	pass -j 16 in | jq .id | cmp - <(seq 5000)
}

@test "each record is written before the next arrives" {
	coproc pass
	echo '{"id":"a"}' >&"${COPROC[1]}"
	read -r -t 30 line <&"${COPROC[0]}"
	local input=${COPROC[1]}
	exec {input}>&-
	assert_equal "$line" '{"id":"a","split":"test"}'
}

@test "a full disk is an error" {
	run -1 bash -c 'ceb-split >/dev/full' <<<"$CLEAN"
	assert_output 'ceb-split: cannot write the output: No space left on device'
}

@test "a closed pipe ends an endless run by SIGPIPE" {
	run bash -c 'yes "{}" 2>/dev/null | ceb-split | head -n 1 >/dev/null; echo "${PIPESTATUS[1]}"'
	assert_output 141
}

@test "SIGINT ends a run after a whole line" {
	local status=0
	yes '{"id":"a"}' 2>/dev/null 3>&- | ceb-split >out 3>&- &
	until [[ -s out ]]; do sleep 0.05; done
	kill -INT $!
	wait $! || status=$?
	assert_equal "$status" 130
	assert_equal "$(tail -c 2 out | od -An -c | tr -d ' ')" '}\n'
}

@test "an endless line is refused within bounded memory and time" {
	run -1 capped 1500 30 ceb-split -j 1 < <(printf '{"sql":"' && tr '\0' x </dev/zero 2>/dev/null)
	assert_output 'ceb-split: stdin:1: a record is past the limit of 256 MiB'
}

@test "nesting and fields past their limits are refused" {
	{ printf '{"x":' && head -c 1000000 /dev/zero | tr '\0' '['; } >deep
	run -1 --separate-stderr capped 500 10 ceb-split -j 1 deep
	assert_regex "$stderr" 'nested past the limit of 512 levels'
	seq 10001 | jq -sc 'map({key: tostring, value: 1}) | from_entries' >wide
	run -1 --separate-stderr capped 500 10 ceb-split -j 1 wide
	assert_regex "$stderr" 'past the limit of 10000 fields'
}

@test "an empty input gets a warning, and is no failure" {
	run -0 pass </dev/null
	assert_output --partial 'warning: the input holds no records'
}

@test "a block that cannot be counted apart passes through untouched" {
	local record='{"format":2,"id":"a","block":{"number":2,"uncountable":"it is correlated"}}'
	for program in ceb-label wanderjoin flowloss ppc ceb-split plangraph; do
		run -0 "$program" <<<"$record"
		assert_output "$record"
	done
}

@test "half a surrogate pair in UTF-16 spoils only its own record, wherever a read ends" {
	{
		printf '\xff\xfe'
		printf '{"id":"a' | iconv -t UTF-16LE && printf '\x00\xd8'
		jq -rn '"\"}", (range(20000) | {id: "\(.)😀"} | tojson)' | iconv -f UTF-8 -t UTF-16LE
	} >records
	run -1 --separate-stderr ceb-split records
	assert_regex "$stderr" 'records:1: .*not UTF-8'
	assert_json '[.[1:][].id] == [range(20000) | "\(.)😀"]'
}
