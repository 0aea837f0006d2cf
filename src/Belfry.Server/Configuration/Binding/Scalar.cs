using System.Globalization;
using System.Text.Json;

namespace Belfry.Server.Configuration.Binding;

/// <summary>How one type of single value is written.</summary>
/// <param name="Expected">Completes "must be ...".</param>
/// <param name="Parse">Gives null for text that is not such a value.</param>
internal sealed record Scalar(string Expected, Func<string, object?> Parse)
{
    /// <returns>Null if the type is not a single value.</returns>
    public static Scalar? For(Type type) => type switch
    {
        { IsEnum: true } => new($"one of {string.Join(", ", Enum.GetNames(type).Select(CamelCase))}", text => ParseEnum(type, text)),
        _ when type == typeof(string) => new("text", text => text),
        _ when type == typeof(bool) => new("true or false", text => ParseBoolean(text)),
        _ when type == typeof(int) => new($"a whole number up to {int.MaxValue}", text => (int?)ParseWhole(text, int.MaxValue)),
        _ when type == typeof(long) => new("a whole number", text => ParseWhole(text, long.MaxValue)),
        _ when type == typeof(double) => new("a number", text => (double?)ParseNumber(text)),
        _ when type == typeof(TimeSpan) => new("seconds, or a duration such as \"500ms\", \"90s\", \"5m\", \"24h\" or \"7d\"", text => Duration.Parse(text)),
        _ when type == typeof(Uri) => new("a whole URL such as \"https://example.com/path\"", ParseUri),
        _ => null,
    };

    /// <summary>The value as it would be written in the file.</summary>
    public static string Format(object? value) => value switch
    {
        null => "null",
        bool flag => flag ? "true" : "false",
        Enum choice => CamelCase(choice.ToString()),
        TimeSpan duration => Duration.Format(duration),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture)!,
    };

    public static decimal? ParseNumber(string text) =>
        decimal.TryParse(text.Trim(), NumberStyles.Float, CultureInfo.InvariantCulture, out var number) ? number : null;

    private static string CamelCase(string name) => JsonNamingPolicy.CamelCase.ConvertName(name);

    // Enum.TryParse would also take numbers and lists of names.
    private static object? ParseEnum(Type type, string text) =>
        Enum.GetNames(type).FirstOrDefault(name => name.Equals(text.Trim(), StringComparison.OrdinalIgnoreCase)) is { } match
            ? Enum.Parse(type, match)
            : null;

    // Errors and the manual name only true and false. The others, in any letter case, are usual in environment variables.
    private static bool? ParseBoolean(string text) => text.Trim().ToLowerInvariant() switch
    {
        "true" or "yes" or "on" or "1" => true,
        "false" or "no" or "off" or "0" => false,
        _ => null,
    };

    // Generators write 5000.0 and 5e3. But 5.000 is five thousand in half the world, so three decimals are refused.
    private static long? ParseWhole(string text, long most) =>
        ParseNumber(text) is { Scale: not 3 } number && decimal.IsInteger(number) && Math.Abs(number) <= most ? (long)number : null;

    // On Unix a bare path counts as an absolute file URI.
    private static Uri? ParseUri(string text) => Uri.TryCreate(text.Trim(), UriKind.Absolute, out var uri) && uri.Host.Length > 0 ? uri : null;
}
