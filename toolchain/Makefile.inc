libsimulator_a_SOURCES += \
	toolchain/adaptation.c toolchain/adaptation.h toolchain/compiler.c toolchain/compiler.h toolchain/fork_tree.c \
	toolchain/fork_tree.h toolchain/products.c toolchain/products.h toolchain/recipe.c toolchain/recipe.h \
	toolchain/source_text.c toolchain/source_text.h toolchain/toolchain.c toolchain/toolchain.h
