-- SYNTAX TEST "source.plpgsql"

CREATE FUNCTION billing.charge(amount numeric) RETURNS SETOF text AS
-- <------ keyword.other.plpgsql
--                      ^^^^^^ entity.name.function.plpgsql
--                                    ^^^^^^^ storage.type.plpgsql
$body$
-- <------ punctuation.section.embedded.begin.plpgsql
#variable_conflict use_column
-- <------------------ keyword.control.directive.plpgsql
<<main>>
--^^^^ entity.name.label.plpgsql
DECLARE r orders%ROWTYPE; n r.id%type := $1;
--              ^^^^^^^^ storage.type.plpgsql
--                              ^^^^^ storage.type.plpgsql
--                                       ^^ variable.parameter.plpgsql
begin
-- <----- meta.body.plpgsql keyword.control.plpgsql
  FOR i IN 1..10 LOOP
--^^^ keyword.control.plpgsql
--          ^^ keyword.operator.plpgsql
--            ^^ constant.numeric.plpgsql
    RAISE NOTICE 'it''s % of 100%%', NEW.end;
--                      ^ constant.other.placeholder.plpgsql
--                              ^^ constant.character.escape.plpgsql
--                                   ^^^ variable.language.plpgsql
--                                       ^^^ - keyword.control.plpgsql
    n := length('50%') + a$b$c;
--                 ^ string.quoted.single.plpgsql - constant.other.placeholder.plpgsql
--       ^^^^^^ entity.name.function.plpgsql
--                            ^ - string.quoted.other.dollar.plpgsql
    EXECUTE $q$ it's $$ here $q$ USING E'\'', "Odd "" Name";
--              ^^^^^^^ string.quoted.other.dollar.plpgsql
--                               ^^^^^ keyword.other.plpgsql
--                                       ^^ constant.character.escape.plpgsql
--                                                    ^^^^ variable.other.quoted.plpgsql
    /* a /* nested */ comment */ EXIT;
--                    ^^^^^^^ comment.block.plpgsql
--                               ^^^^ keyword.control.plpgsql - comment.block.plpgsql
    DO $inner$ BEGIN
--             ^^^^^ keyword.control.plpgsql
$inner$;
-- <------- punctuation.section.embedded.end.plpgsql
  END LOOP;
END $body$ LANGUAGE plpgsql;
-- <--- keyword.control.plpgsql
--  ^^^^^^ punctuation.section.embedded.end.plpgsql
--         ^^^^^^^^ keyword.other.plpgsql - meta.body.plpgsql
DO $$ BEGIN PERFORM 1; END $$; SELECT $$ BEGIN $$;
--          ^^^^^^^ meta.body.plpgsql keyword.control.plpgsql
--                             ^^^^^^ keyword.other.plpgsql - meta.body.plpgsql
DO $$
BEGIN PERFORM 'half typed
$$;
SELECT 1 AS
-- <------ keyword.other.plpgsql - string.quoted.single.plpgsql meta.body.plpgsql
  one FROM t;
--    ^^^^ keyword.other.plpgsql
