-- SYNTAX TEST "source.plpgsql"

\echo it's on
-- <----- keyword.control.directive.plpgsql
SELECT :'name', x::text, a[1:n], $$ it's $$ FROM @extschema@.t;
--     ^^^^^^^ variable.other.psql.plpgsql
--                 ^^^^ storage.type.plpgsql
--                          ^^ - variable.other.psql.plpgsql
--                                          ^^^^ keyword.other.plpgsql
--                                               ^^^^^^^^^^^ variable.other.psql.plpgsql
COPY t FROM stdin;
-- <---- keyword.other.plpgsql
1	it's
--^^^^ string.unquoted.copy-data.plpgsql
\.
CREATE FUNCTION p() RETURNS int LANGUAGE plpython3u AS $$
-- <------ keyword.other.plpgsql
  return 1 # it's
--^^^^^^ meta.embedded.block.python - keyword.control.plpgsql
$$;
CREATE FUNCTION q() RETURNS int AS $perl$
  return 1;
--^^^^^^ meta.embedded.block.perl
$perl$ LANGUAGE plperl;
DO LANGUAGE pltcl $$ return $$;
--                   ^^^^^^ meta.embedded.block.tcl
DO LANGUAGE plpgsql $$ BEGIN END $$;
--                     ^^^^^ meta.body.plpgsql keyword.control.plpgsql
