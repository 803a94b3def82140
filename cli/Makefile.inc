livesim_SOURCES = \
	cli/commands/cluster.c cli/commands/commands.c cli/commands/commands.h cli/commands/compare.c cli/commands/demo.c \
	cli/commands/design.c cli/commands/exec.c cli/commands/explore.c cli/commands/full.c cli/commands/library.c \
	cli/commands/machine/fit.c cli/commands/machine/pin.c cli/commands/machine/show.c cli/commands/pipeline.c \
	cli/commands/plugin/check.c cli/commands/plugin/new.c cli/commands/plugin/placement.c \
	cli/commands/plugin/placement.h cli/commands/plugin/show.c cli/commands/power.c cli/commands/record.c \
	cli/commands/replay.c cli/commands/run/run.c cli/commands/run/simpoint.c cli/commands/run/simpoint.h \
	cli/commands/run/statistical.c cli/commands/run/statistical.h cli/commands/serve.c cli/commands/subset.c \
	cli/commands/sweep.c cli/commands/timeline.c cli/commands/trace.c cli/commands/watch.c cli/commands/workloads.c \
	cli/context.c cli/context.h cli/context_cluster.c cli/context_replay.c cli/help.c cli/help.h cli/main.c \
	cli/options.c cli/options.h cli/relay.c cli/relay.h cli/reports/chart.c cli/reports/chart.h \
	cli/reports/chart_svg.c cli/reports/csv.c cli/reports/dendrogram.c cli/reports/dendrogram.h \
	cli/reports/exploration.c cli/reports/exploration.h cli/reports/fit.c cli/reports/fit.h cli/reports/hotspots.c \
	cli/reports/json.c cli/reports/json.h cli/reports/json_events.c cli/reports/json_machine.c cli/reports/pipeline.c \
	cli/reports/report.c cli/reports/report.h cli/reports/schema.c cli/reports/schema.h cli/reports/series.c \
	cli/reports/series.h cli/reports/subset.c cli/reports/subset.h cli/reports/svg.c cli/reports/svg.h \
	cli/reports/table.c cli/reports/table.h cli/reports/terminal.c cli/reports/terminal.h cli/reports/text.c \
	cli/reports/view.h cli/study.c cli/study.h
