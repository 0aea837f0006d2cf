namespace Belfry.Tests.Support;

/// <summary>What may follow a namespace in a name that the broker accepts and Faye, a URL or a list would trip over.</summary>
internal static class AwkwardNames
{
    public static string[] All { get; } =
    [
        "v1.2", "a:b", "z\u00fcrich", "zu\u0308rich", "日本語", "😀", "a b", " a", "a ", "a+b", "a,b", "a?b=c&d", "a#b", "100%", "a%2Fb", "a%252Fb",
        "a%20b", "%FF", "a/b", "a//b", "a/", ".", "..", "a/../b", "a\\b", "a\"b", "a*", "***", "{a}", "a|b", "a\u2028b", "a~2Eb",
    ];

    public static string[] Under(string prefix) => Array.ConvertAll(All, name => prefix + name);
}
