-- SYNTAX TEST "source.sql"

\echo it's on
-- <----- keyword.control.directive.plpgsql
CREATE FUNCTION f(a text DEFAULT E'\'') RETURNS int AS
--                                 ^^ constant.character.escape.plpgsql
$body$
-- <------ punctuation.section.embedded.begin.plpgsql
<<main>>
--^^^^ entity.name.label.plpgsql
DECLARE r orders%ROWTYPE;
--              ^^^^^^^^ storage.type.plpgsql
BEGIN
  RAISE NOTICE '% it''s', $$ it's $$;
--              ^ constant.other.placeholder.plpgsql
  PERFORM 'half typed
$body$ LANGUAGE plpgsql;
COMMENT ON FUNCTION f IS $$it's$$;
--                         ^^^^ string.quoted.other.dollar.plpgsql
COPY t FROM stdin;
1	it's
--^^^^ string.unquoted.copy-data.plpgsql
\.
SELECT 1;
-- <------ keyword.other.DML.sql - meta.script.plpgsql meta.routine.plpgsql
CREATE FUNCTION p() RETURNS int LANGUAGE plpython3u AS $$
  return None # it's
--^^^^^^ meta.embedded.block.python keyword.control.flow.python
$$;
CREATE FUNCTION q() RETURNS int AS $$
  my $x = 1;
--^^ meta.embedded.block.perl storage.modifier.perl
$$ LANGUAGE plperl;
DO $$ BEGIN PERFORM 1; END $$; SELECT 1;
--          ^^^^^^^ keyword.control.plpgsql
--                             ^^^^^^ keyword.other.DML.sql - meta.routine.plpgsql
