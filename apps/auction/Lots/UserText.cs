using System.Text.RegularExpressions;

namespace Auction.Lots;

public static partial class UserText
{
    /// <summary>
    /// Makes a name safe to put in a sentence, a title or a label. It loses the controls that could reorder what follows,
    /// and if it may run from right to left, it is set apart from its neighbours.
    /// </summary>
    public static string Isolate(string text)
    {
        var plain = Controls().Replace(text, "");
        return MayBeRightToLeft().IsMatch(plain) ? $"\u2068{plain}\u2069" : plain;
    }

    [GeneratedRegex(@"[\p{Cc}\u2029-\u202E\u2066-\u2069-[\t\n]]")]
    private static partial Regex Controls();

    // The blocks that Unicode keeps for such scripts. The last four are the first halves of surrogate pairs.
    [GeneratedRegex(@"[\u0590-\u08FF\u200F\uFB1D-\uFDFF\uFE70-\uFEFF\uD802\uD803\uD83A\uD83B]")]
    private static partial Regex MayBeRightToLeft();
}
