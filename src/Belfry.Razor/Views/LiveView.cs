using System.Globalization;

namespace Belfry.Razor;

/// <summary>One way of showing a type of record. A view of one record is a list whose scope is that record's id.</summary>
internal sealed record LiveView(string Name, Type RecordType, ITemplate Template, bool IsList)
{
    public required Func<object, string> IdOf { get; init; }

    public Func<object, string>? ScopeOf { get; init; }

    public Func<object, long>? VersionOf { get; init; }

    public Func<object, long>? OrderOf { get; init; }

    /// <summary>An id or a scope, written the same on every node.</summary>
    public static string TextOf(object? key) => key is null
        ? throw new InvalidOperationException("A live record's id or scope is null.")
        : Convert.ToString(key, CultureInfo.InvariantCulture)!;
}
