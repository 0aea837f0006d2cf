using System.Globalization;
using System.Security.Cryptography;

namespace Belfry;

/// <summary>
/// A place in a namespace's history, written <c>{epoch}-{count}</c>. Counts rise within an epoch. Each namespace has an
/// epoch of its own, which changes whenever its count cannot be trusted.
/// </summary>
internal readonly record struct Position(string Epoch, long Count)
{
    /// <summary>Stands for a position that could not be read: it is in no epoch, so resuming from it is a gap.</summary>
    public static Position Unknown { get; } = new("", 0);

    /// <summary>Its first character is the version of the position format.</summary>
    public static string NewEpoch() => "1" + RandomNumberGenerator.GetString("0123456789abcdefghijklmnopqrstuvwxyz", 11);

    /// <summary>
    /// A namespace's epoch, made from one that the whole store shares. Asking where an unused namespace stands then
    /// stores nothing, and a position from one namespace is still foreign to another.
    /// </summary>
    public static string EpochOf(string storeEpoch, ReadOnlySpan<char> space) =>
        storeEpoch[..1] + Secrets.Fingerprint($"{storeEpoch}/{space}")[..11];

    // .NET's number parser passes over NULs at the end.
    public static Position? Parse(string? text) =>
        text?.IndexOf('-') is > 0 and var dash && char.IsAsciiDigit(text[^1])
        && long.TryParse(text.AsSpan(dash + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var count)
            ? new Position(text[..dash], count)
            : null;

    /// <summary>
    /// Whether whoever has reached this position has reached the other too. Counts go on from one epoch to the next, so
    /// this holds across epochs unless there was a gap between them.
    /// </summary>
    public bool Covers(Position other) => Count >= other.Count;

    public override string ToString() => string.Create(CultureInfo.InvariantCulture, $"{Epoch}-{Count}");
}
