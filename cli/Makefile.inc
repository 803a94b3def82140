livesim_SOURCES = \
	cli/bundle.c cli/bundle.h cli/command_demo.c cli/command_exec.c cli/command_run.c cli/command_workloads.c \
	cli/commands.h cli/context.c cli/context.h cli/main.c cli/options.c cli/options.h cli/report.c cli/report.h \
	cli/report_csv.c cli/report_json.c cli/report_text.c cli/target.c cli/target.h cli/terminal.c cli/terminal.h
