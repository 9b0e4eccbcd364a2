\\ The number of canonical factorizations with minimum entry from `first` to `last`, by the
\\ paper's loop over a table of divisors, and the milliseconds spent without making that table.
census(first, last) =
{
  my(table = vector(last, n, divisors(n)), rows = 0, non_atoms = 0, started = getabstime());
  for (x = first, last,
    my(ys = List());
    for (ac = 1, x - 1,
      foreach (table[ac], a,
        my(c = ac / a);
        if (a >= c, break);
        foreach (table[x - ac], b,
          my(d = (x - ac) / b);
          if (a < b && d < c && (a < d || (a == d && b <= c)) && gcd(a * d + b * c, x) == 1,
            listput(~ys, a * d + b * c)))));
    rows += #ys;
    non_atoms += #Set(Vec(ys)));
  print(rows, " ", non_atoms, " ", getabstime() - started);
}
