livesim_SOURCES = \
	cli/commands/cluster.c cli/commands/commands.c cli/commands/commands.h cli/commands/compare.c cli/commands/demo.c \
	cli/commands/design.c cli/commands/exec.c cli/commands/explore.c cli/commands/full.c cli/commands/library.c \
	cli/commands/machine.c cli/commands/machine_fit.c cli/commands/pipeline.c cli/commands/plugin.c \
	cli/commands/plugin_check.c cli/commands/plugin_new.c cli/commands/power.c cli/commands/record.c \
	cli/commands/replay.c cli/commands/run.c cli/commands/run_simpoint.c cli/commands/run_simpoint.h \
	cli/commands/run_statistical.c cli/commands/run_statistical.h cli/commands/serve.c cli/commands/subset.c \
	cli/commands/sweep.c cli/commands/timeline.c cli/commands/trace.c cli/commands/watch.c cli/commands/workloads.c \
	cli/context.c cli/context.h cli/context_cluster.c cli/context_replay.c cli/help.c cli/help.h cli/main.c \
	cli/options.c cli/options.h cli/plugin_placement.c cli/plugin_placement.h \
	cli/relay.c cli/relay.h cli/reports/chart.c cli/reports/chart.h \
	cli/reports/chart_svg.c cli/reports/csv.c cli/reports/dendrogram.c cli/reports/dendrogram.h \
	cli/reports/exploration.c cli/reports/exploration.h cli/reports/fit.c cli/reports/fit.h cli/reports/hotspots.c \
	cli/reports/json.c cli/reports/json.h cli/reports/json_events.c cli/reports/json_machine.c cli/reports/pipeline.c \
	cli/reports/report.c cli/reports/report.h cli/reports/schema.c cli/reports/schema.h cli/reports/series.c \
	cli/reports/series.h cli/reports/subset.c cli/reports/subset.h cli/reports/svg.c cli/reports/svg.h \
	cli/reports/table.c cli/reports/table.h cli/reports/terminal.c cli/reports/terminal.h cli/reports/text.c \
	cli/reports/view.h cli/study.c cli/study.h
