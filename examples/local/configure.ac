AC_INIT([livesim-local], [1.0])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AM_INIT_AUTOMAKE([foreign])
AC_PROG_CXX
LT_INIT([disable-static])

PKG_CHECK_MODULES([LIVESIM], [livesim])
PKG_CHECK_VAR([plugindir], [livesim], [plugindir])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
