using System.Globalization;

namespace Auction.Lots;

/// <summary>The auction's money, which comes in whole numbers.</summary>
public static class Credits
{
    public const int Most = 1_000_000_000;

    public const string Rule = "a whole number from 1 to 1,000,000,000";

    public static string Format(long amount) => amount.ToString("N0", CultureInfo.InvariantCulture);
}
