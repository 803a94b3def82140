AC_PREREQ([2.71])
AC_INIT([LiveSim], [1.0.0], [], [livesim])
AC_CONFIG_SRCDIR([core/include/livesim/plugin.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AM_INIT_AUTOMAKE([foreign subdir-objects nostdinc serial-tests -Wall -Wno-portability])
AM_SILENT_RULES([yes])

# configure clears away core dumps, and would complain each time that our core is a folder.
rm() {
  for word; do
    shift
    test "$word" = core || set -- "$@" "$word"
  done
  command rm "$@"
}

AC_PROG_CC
AM_PROG_AR
LT_INIT([dlopen disable-static])

PKG_CHECK_MODULES([LIBRARIES], [yaml-0.1 libelf gsl jansson libxxhash libarchive libzstd libisal])
AC_CHECK_HEADER([ltdl.h], [], [AC_MSG_ERROR([libltdl is missing; on Debian, install libltdl-dev])])
AC_CHECK_LIB([iberty], [cplus_demangle], [:], [AC_MSG_ERROR([libiberty is missing; on Debian, install libiberty-dev])])
AC_CHECK_LIB([csv], [csv_parse], [:], [AC_MSG_ERROR([libcsv is missing; on Debian, install libcsv-dev])])
PKG_CHECK_MODULES([CRITERION], [criterion], [have_criterion=yes], [have_criterion=no])

AC_ARG_WITH([javascript], [AS_HELP_STRING([--with-javascript=DIR], [where the folders chart.js and codemirror are])],
  [], [with_javascript=/usr/share/javascript])
AC_ARG_ENABLE([web], [AS_HELP_STRING([--disable-web], [build without serve and --report])])
have_web=no
AS_IF([test "$enable_web" != no && test -r "$with_javascript/chart.js/chart.min.js" &&
       test -r "$with_javascript/codemirror/lib/codemirror.js"],
  [PKG_CHECK_MODULES([EVENT], [libevent >= 2.1], [have_web=yes], [:])])
AS_CASE([$have_web-$enable_web],
  [yes-*], [AC_DEFINE_UNQUOTED([LIVESIM_JAVASCRIPT_DIR], ["$with_javascript"]) AC_DEFINE([LIVESIM_WEB])],
  [no-yes], [AC_MSG_ERROR([the web page needs libevent-dev, libjs-chart.js and libjs-codemirror])],
  [no-], [AC_MSG_WARN([serve and --report will not be built; scripts/install-packages gets what they need])])
AM_CONDITIONAL([WEB], [test "$have_web" = yes])

AC_ARG_ENABLE([cluster], [AS_HELP_STRING([--disable-cluster], [build without --slurm, cluster and worker])])
have_cluster=no
AS_IF([test "$enable_cluster" != no], [PKG_CHECK_MODULES([ZMQ], [libzmq >= 4.3], [have_cluster=yes], [:])])
AS_CASE([$have_cluster-$enable_cluster],
  [yes-*], [AC_DEFINE([LIVESIM_CLUSTER])],
  [no-yes], [AC_MSG_ERROR([clusters need libzmq3-dev])],
  [no-], [AC_MSG_WARN([--slurm, cluster and worker will not be built; scripts/install-packages gets what they need])])
AM_CONDITIONAL([CLUSTER], [test "$have_cluster" = yes])

AC_CHECK_HEADER([Zydis/Disassembler.h], [], [AC_MSG_WARN([x86-64 cannot be recorded without libzydis-dev 4])])
AM_CONDITIONAL([HAVE_ZYDIS], [test "$ac_cv_header_Zydis_Disassembler_h" = yes])
AC_CHECK_HEADER([capstone/capstone.h], [], [AC_MSG_WARN([AArch64 cannot be recorded without libcapstone-dev])])
AM_CONDITIONAL([HAVE_CAPSTONE], [test "$ac_cv_header_capstone_capstone_h" = yes])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build with AddressSanitizer and UBSan])])
AC_ARG_ENABLE([checks], [AS_HELP_STRING([--enable-checks], [audit every machine, and turn on the model's assertions])])
AS_IF([test "$enable_checks" = yes], [AC_DEFINE([LIVESIM_CHECKED])])
# Contraction stays off so that a seed gives the same figures whichever instructions the host has.
PROJECT_CFLAGS="-std=gnu11 -Wall -Wextra -Wshadow -Wmissing-prototypes -fno-math-errno -ffp-contract=off"
AS_IF([test "$enable_werror" = yes], [PROJECT_CFLAGS="$PROJECT_CFLAGS -Werror"])
# Without the last flag, Clang takes NULL + 0, the end of an empty array, for an overflow.
AS_IF([test "$enable_sanitizers" = yes],
  [PROJECT_CFLAGS="$PROJECT_CFLAGS -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer"
   PROJECT_CFLAGS="$PROJECT_CFLAGS -fno-delete-null-pointer-checks"
   AC_DEFINE([LIVESIM_SANITIZED])])
AC_SUBST([PROJECT_CFLAGS])
# GCC would move what the cases of a core's loop have in common above them and into vectors, and then run out of registers.
given_cflags=$CFLAGS
CFLAGS="$CFLAGS -Werror -fno-code-hoisting -fno-tree-slp-vectorize -fno-jump-tables"
AC_COMPILE_IFELSE([AC_LANG_PROGRAM()], [AC_SUBST([CORE_CFLAGS], ["-fno-code-hoisting -fno-tree-slp-vectorize -fno-jump-tables"])])
CFLAGS=$given_cflags

AC_ARG_VAR([GUEST_CC], [C compiler for RISC-V Linux])
AC_ARG_VAR([GUEST_CXX], [C++ compiler for RISC-V Linux])
AC_ARG_VAR([GUEST_FC], [Fortran compiler for RISC-V Linux])
AC_CHECK_PROGS([GUEST_CC], [riscv64-linux-gnu-gcc])
AC_CHECK_PROGS([GUEST_CXX], [riscv64-linux-gnu-g++])
AC_CHECK_PROGS([GUEST_FC], [riscv64-linux-gnu-gfortran])
AC_ARG_VAR([GO], [Go, for the bundled program "compiler"; empty to do without])
AS_IF([test -z "${GO+set}"], [AC_CHECK_PROGS([GO], [go])])
AM_CONDITIONAL([HAVE_GO], [test -n "$GO"])
AC_ARG_VAR([GUEST_CLANG], [Clang 19 or later, for the vectorised program "stereo"; empty to do without])
AS_IF([test -z "${GUEST_CLANG+set}"], [AC_CHECK_PROGS([GUEST_CLANG], [clang-19 clang-20 clang-21])])
AM_CONDITIONAL([HAVE_GUEST_CLANG], [test -n "$GUEST_CLANG"])
have_workloads=yes
test -n "$GUEST_CC" && test -n "$GUEST_CXX" && test -n "$GUEST_FC" || have_workloads=no
for source in /usr/include/stb/stb_image.h /usr/share/duktape/duktape.c /usr/include/eigen3/Eigen/Dense \
    /usr/include/boost/graph/adjacency_list.hpp /usr/include/xxhash.h; do
  test -r "$source" || have_workloads=no
done
AS_IF([test "$have_workloads" = no],
  [AC_MSG_WARN([the bundled workloads will not be built; scripts/install-packages gets what they need])])
AM_CONDITIONAL([WORKLOADS], [test "$have_workloads" = yes])
AM_CONDITIONAL([CAN_TEST], [test "$have_workloads$have_criterion" = yesyes])

# The program finds these beside itself, so it runs in the build tree as it does once installed.
AC_CONFIG_LINKS([machines/hp.yaml:machines/hp.yaml machines/mp.yaml:machines/mp.yaml machines/lp.yaml:machines/lp.yaml
                 machines/modern.yaml:machines/modern.yaml machines/flagship.yaml:machines/flagship.yaml
                 machines/u74.yaml:machines/u74.yaml machines/c910.yaml:machines/c910.yaml
                 machines/server16.yaml:machines/server16.yaml
                 workloads/catalogue.yaml:workloads/catalogue.yaml])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
