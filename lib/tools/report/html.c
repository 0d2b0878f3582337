#include "tools/report/html.h"

static const char style[] =
	":root { color-scheme: light dark; --ink: #1c2430; --soft: #5b6675; --paper: #fff;"
	" --panel: #f3f5f8; --rule: #d9dee5; --mark: #fdeccf; --accent: #0072b2;"
	" --gain: #00704f; --loss: #b93a00 }\n"
	"@media (prefers-color-scheme: dark) { :root { --ink: #e3e8ef; --soft: #9aa6b5;"
	" --paper: #14181e; --panel: #1e242d; --rule: #333c48; --mark: #4a3813;"
	" --accent: #56b4e9; --gain: #4fd1a5; --loss: #ff9466 } }\n"
	"body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);"
	" max-width: 76rem; margin: auto; padding: 1rem 1rem 4rem; overflow-wrap: break-word }\n"
	"h1 { font-size: 1.6rem; line-height: 1.2 } h4 { margin: .25rem 0 }\n"
	"h2 { font-size: 1.2rem; margin-top: 2.5rem; border-bottom: 1px solid var(--rule) }\n"
	"h3 { font-size: 1rem; margin: 1.5rem 0 .25rem }\n"
	".verdict { background: var(--panel); border-left: 4px solid var(--accent);"
	" padding: .75rem 1rem; font-size: 1.05rem }\n"
	".scroll { overflow-x: auto; margin: .75rem 0 1.25rem; min-width: 0 }\n"
	"table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px }\n"
	"th, td { padding: .2rem .7rem; text-align: right; white-space: nowrap;"
	" border-bottom: 1px solid var(--rule) }\n"
	"th { color: var(--soft); font-weight: 600 } .label { text-align: left }\n"
	".wrap { white-space: normal } .marked { background: var(--mark) }\n"
	".note { color: var(--soft); font-size: 13px; margin-top: 0 }\n"
	".charts, .pair { display: grid; gap: 1.5rem 2rem;"
	" grid-template-columns: repeat(auto-fill, minmax(min(100%, 22rem), 1fr)) }\n"
	".pair { row-gap: 0; grid-template-columns: repeat(auto-fit, minmax(min(100%, 24rem), 1fr)) }\n"
	".pair table { width: 100%; font-size: 13px } .pair .scroll { margin: .5rem 0 }\n"
	"figure { margin: 0 } figcaption { font-size: 14px; margin-bottom: .25rem }\n"
	"svg { width: 100%; max-width: 32rem } svg text, svg tspan { fill: var(--ink) }\n"
	"svg [stroke='rgb(228, 228, 228)'] { stroke: var(--rule) }\n"
	"svg :is([stroke='rgb(  0,   0,   0)'], [stroke='rgb( 51,  51,  51)']) { stroke: var(--ink) }\n"
	"summary { cursor: pointer; padding: .2rem 0 }\n"
	"pre { background: var(--panel); padding: .75rem; font-size: 13px; white-space: pre-wrap;"
	" max-height: 20rem; overflow-y: auto }\n"
	"dt { font-weight: 600 } dd { margin: 0 0 .5rem }\n"
	".node { padding-left: calc(.4em + var(--depth) * .75em); white-space: normal; min-width: 9rem }\n";

static const char trial_style[] =
	"div.verdict > b { display: block; font-size: 1.3rem; line-height: 1.3; margin-bottom: .25rem }\n"
	".verdict.faster { border-color: var(--gain) } .verdict.slower { border-color: var(--loss) }\n"
	".total { display: grid; grid-template-columns: 8rem minmax(0, 36rem) 4.5rem; gap: .5rem;"
	" align-items: center; font-size: 14px; margin-top: .4rem }\n"
	".total i { display: block; height: .9rem; min-width: 2px; background: var(--accent) }\n"
	".total .postgres { background: #8a94a2 }\n"
	".query { border-bottom: 1px solid var(--rule) } .query p { margin: .5rem 0 }\n"
	".query summary { display: grid; gap: 0 1rem; align-items: baseline; font-size: 14px;"
	" padding: .35rem 0; grid-template-columns: 8rem minmax(0, 1fr) 5.5rem 11rem 11rem }\n"
	".query summary > b { overflow-wrap: anywhere }\n"
	".query summary > b::before { content: '\\25B8  '; color: var(--soft) }\n"
	".query[open] summary > b::before { content: '\\25BE  ' }\n"
	".query code { white-space: nowrap; overflow: hidden; text-overflow: ellipsis;"
	" color: var(--soft); font-size: 13px }\n"
	".calls, .times, .change { text-align: right; font-variant-numeric: tabular-nums }\n"
	".calls, small { color: var(--soft); font-weight: 400 } .why { grid-column: 3 / -1 }\n"
	".change.faster { color: var(--gain); font-weight: 600 }\n"
	".change.slower { color: var(--loss); font-weight: 600 }\n"
	"@media (max-width: 48rem) {"
	" .query summary { grid-template-columns: auto minmax(0, 1fr) auto; gap: 0 .5rem }"
	" .query code { grid-column: 2 / -1 } .calls { text-align: left } .why { grid-column: 1 / -1 }"
	" .pair td:not(.node), .pair th { padding: .2rem .3rem } }\n";

void fl_html_open(const char *title, struct fl_buffer *out)
{
	fl_buffer_format(out,
			 "<!DOCTYPE html>\n<html lang=en>\n<meta charset=utf-8>\n"
			 "<meta name=viewport content='width=device-width, initial-scale=1'>\n"
			 "<meta http-equiv=Content-Security-Policy"
			 " content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
			 "<title>%s</title>\n<style>\n%s%s</style>\n<h1>%s</h1>\n",
			 title, style, trial_style, title);
}

void fl_html_close(struct fl_buffer *out)
{
	fl_buffer_add(out, "</html>\n");
}
