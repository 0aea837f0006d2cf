using System.Collections;

namespace Belfry.Server.Configuration.Binding;

/// <summary>Lists options as <c>key = value</c> lines, with secrets hidden.</summary>
internal static class OptionListing
{
    public static IEnumerable<string> Lines(params object[] roots) => Section(roots, "");

    private static IEnumerable<string> Section(object[] owners, string path) =>
        OptionKey.Of(owners).SelectMany(key => Entry(key.Value, OptionKey.Join(path, key.Name)));

    private static IEnumerable<string> Entry(object? value, string path) => value switch
    {
        null => [$"{path} = null"],
        IList { Count: 0 } => [$"{path} = []"],
        IEnumerable items and not string => items.Cast<object>().SelectMany((item, index) => Entry(item, $"{path}[{index}]")),
        _ when OptionKey.IsSection(value.GetType()) => Section([value], path),
        _ => [$"{path} = {(OptionKey.IsSecret(path) || HoldsPassword(path, value) ? "(hidden)" : Scalar.Format(value))}"],
    };

    // Anything but hosts and ports may be a password, also where the address is mistyped.
    private static bool HoldsPassword(string path, object value) => path == "redis.address" && ((string)value).AsSpan().ContainsAny("@=?#");
}
