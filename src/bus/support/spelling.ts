/** Whether one slip of typing makes one text of the other: a letter added, lost or changed, or two swapped. */
export function isOneSlipApart(first: string, second: string): boolean {
  let same = 0;
  while (same < first.length && first[same] === second[same]) same++;
  const [one, other] = [first.slice(same), second.slice(same)];
  const isSwap = one[0] === other[1] && one[1] === other[0] && one.slice(2) === other.slice(2);
  return isSwap || one.slice(1) === other || one === other.slice(1) || one.slice(1) === other.slice(1);
}
