using System.Text.RegularExpressions;

namespace Belfry.Access;

/// <summary>
/// The well-known addresses whose keys sign the tokens of all of a provider's customers. Anyone can get such a token, for
/// an application of their own. An address is judged by its text alone.
/// </summary>
internal static partial class SharedIssuers
{
    /// <summary>The provider whose every customer these options would let in, or null.</summary>
    public static string? LeftOpenBy(TokenOptions tokens)
    {
        if (tokens is not { Audience: null, JwksUrl: { IsAbsoluteUri: true } url })
        {
            return null;
        }

        // Firebase's issuer names one project, and Microsoft's one tenant. Google and Apple each have one for everybody.
        var place = url.IdnHost.TrimEnd('.') + Uri.UnescapeDataString(url.AbsolutePath);
        return place switch
        {
            _ when Firebase().IsMatch(place) => tokens.Issuer is null ? "Firebase" : null,
            _ when Microsoft().IsMatch(place) => tokens.Issuer is null || IsForPersonalAccounts(tokens.Issuer) ? "Microsoft" : null,
            _ when Google().IsMatch(place) => "Google",
            _ when Apple().IsMatch(place) => "Apple",
            _ => null,
        };
    }

    // The one tenant that all personal Microsoft accounts are in.
    private static bool IsForPersonalAccounts(string issuer) => issuer.Contains("9188040d-6c67-4c5b-b112-36a304b66dad", StringComparison.OrdinalIgnoreCase);

    [GeneratedRegex(
        @"^(([a-z0-9]+\.)?googleapis\.com/.*/securetoken@system\.gserviceaccount\.com|firebaseappcheck\.googleapis\.com/)", RegexOptions.IgnoreCase)]
    private static partial Regex Firebase();

    [GeneratedRegex(
        @"^(login\.(microsoftonline\.(com|us)|microsoft\.com|windows\.net)|sts\.windows\.net)/+(common|organizations|consumers)/", RegexOptions.IgnoreCase)]
    private static partial Regex Microsoft();

    [GeneratedRegex(@"^([a-z0-9]+\.)?googleapis\.com/+oauth2/v\d+/certs", RegexOptions.IgnoreCase)]
    private static partial Regex Google();

    [GeneratedRegex(@"^(appleid|account)\.apple\.com/+auth/keys", RegexOptions.IgnoreCase)]
    private static partial Regex Apple();
}
