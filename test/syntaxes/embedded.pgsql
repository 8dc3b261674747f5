-- SYNTAX TEST "source.plpgsql"

CREATE FUNCTION a() RETURNS int AS $$ return 1 $$ IMMUTABLE LANGUAGE plperl;
--                                    ^^^^^^ meta.embedded.block.perl
CREATE FUNCTION b() RETURNS int AS $$
  import math
--^^^^^^ meta.embedded.block.python
  return 1 # it's
--^^^^^^ meta.embedded.block.python - keyword.control.plpgsql
$$ LANGUAGE plpython3u;
-- ^^^^^^^^ keyword.other.plpgsql - meta.embedded.block.python
CREATE FUNCTION c() RETURNS int AS $$
  my ($x) = @_;
--^^ meta.embedded.block.perl
$$ LANGUAGE plperl;
CREATE FUNCTION d() RETURNS int AS $$
  return [expr {$1 + 1}]
--^^^^^^ meta.embedded.block.tcl
$$ LANGUAGE pltcl;
CREATE FUNCTION e() RETURNS int LANGUAGE "plperlu" AS $x$
  1;
--^ meta.embedded.block.perl
$x$;
DO LANGUAGE 'plpgsql' $größe$
BEGIN
  import foreign schema s from server r into t;
  if a then -- as follows:
--^^ keyword.control.plpgsql - meta.embedded.block.python
    RAISE $m$it's % of 100%%$m$, 1;
--                ^ constant.other.placeholder.plpgsql
--                        ^^ constant.character.escape.plpgsql
--                               ^ constant.numeric.plpgsql
    EXIT rows WHEN done; CONTINUE WHEN a;
--       ^^^^ entity.name.label.plpgsql
--                                ^^^^ keyword.control.plpgsql
  END LOOP rows;
--         ^^^^ entity.name.label.plpgsql
$größe$;
-- <------- punctuation.section.embedded.end.plpgsql
