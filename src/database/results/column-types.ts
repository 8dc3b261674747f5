/** `type` is what `format_type` gives. */
export function isNumeric(type: string): boolean {
  return /^(smallint|integer|bigint|numeric(\(.*\))?|real|double precision|money|oid)$/.test(type);
}
