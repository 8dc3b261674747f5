# The official PostgreSQL image, with pgstep installed, preloaded, and created in the first database.
#
#   docker build --pull --build-arg POSTGRES_TAG=17 -t postgres-pgstep server-ext

ARG POSTGRES_TAG=18

FROM postgres:${POSTGRES_TAG} AS build
# The image sets PG_MAJOR and PG_VERSION. Headers newer than its server could build a library that does not load.
RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev libkrb5-dev make \
        "postgresql-server-dev-$PG_MAJOR=$PG_VERSION"
WORKDIR /build
COPY Makefile pgstep.control pgstep--*.sql ./
COPY src/*.c src/*.h src/
RUN make install with_llvm=no DESTDIR=/staged PG_CONFIG="/usr/lib/postgresql/$PG_MAJOR/bin/pg_config"

FROM postgres:${POSTGRES_TAG}
COPY --from=build /staged/ /
# Both take effect when the image first creates its data directory.
RUN echo "session_preload_libraries = 'pgstep'" >> /usr/share/postgresql/postgresql.conf.sample \
    && echo 'CREATE EXTENSION pgstep;' > /docker-entrypoint-initdb.d/00-pgstep.sql
