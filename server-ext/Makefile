MODULE_big = pgstep
OBJS = $(patsubst %.c,%.o,$(wildcard src/*.c))
PGFILEDESC = "pgstep - PL/pgSQL debugger"

EXTENSION = pgstep
DATA = $(wildcard pgstep--*.sql)
REGRESS = setup misuse stepping values evaluating errors conditions profiling

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

$(OBJS): $(wildcard $(srcdir)/src/*.h)
