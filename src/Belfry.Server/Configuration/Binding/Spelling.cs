namespace Belfry.Server.Configuration.Binding;

/// <summary>Finds the key that an unknown one was meant to be.</summary>
internal static class Spelling
{
    /// <param name="typed">The unknown name.</param>
    /// <param name="paths">Dotted paths. The last name of each counts too, which finds a key put in the wrong section.</param>
    public static string? Nearest(string typed, IEnumerable<string> paths)
    {
        var wanted = Letters(typed);
        return paths
            .Select(path => (Path: path, Edits: Math.Min(Edits(wanted, Letters(path)), Edits(wanted, Letters(path.Split('.')[^1])))))
            .Where(candidate => candidate.Edits <= (wanted.Length + 1) / 3)
            .OrderBy(candidate => candidate.Edits)
            .Select(candidate => candidate.Path)
            .FirstOrDefault();
    }

    private static string Letters(string name) => string.Concat(name.Where(char.IsLetterOrDigit)).ToLowerInvariant();

    // Levenshtein distance, one row at a time.
    private static int Edits(string from, string to)
    {
        var row = Enumerable.Range(0, to.Length + 1).ToArray();
        foreach (var letter in from)
        {
            var diagonal = row[0]++;
            for (var i = 1; i <= to.Length; i++)
            {
                var replaced = diagonal + (letter == to[i - 1] ? 0 : 1);
                diagonal = row[i];
                row[i] = Math.Min(replaced, Math.Min(row[i], row[i - 1]) + 1);
            }
        }

        return row[^1];
    }
}
