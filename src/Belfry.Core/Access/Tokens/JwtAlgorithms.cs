using Microsoft.IdentityModel.Tokens;

namespace Belfry.Access;

/// <summary>The algorithms that a token may be signed with, by their names in RFC 7518.</summary>
internal static class JwtAlgorithms
{
    // With the names from XML Signature, which .NET issuers write if they sign with RsaSha256Signature or its like.
    private static readonly (string Name, string InXml)[] s_offered =
    [
        ("HS256", SecurityAlgorithms.HmacSha256Signature),
        ("HS384", SecurityAlgorithms.HmacSha384Signature),
        ("HS512", SecurityAlgorithms.HmacSha512Signature),
        ("RS256", SecurityAlgorithms.RsaSha256Signature),
        ("RS384", SecurityAlgorithms.RsaSha384Signature),
        ("RS512", SecurityAlgorithms.RsaSha512Signature),
        ("PS256", SecurityAlgorithms.RsaSsaPssSha256Signature),
        ("PS384", SecurityAlgorithms.RsaSsaPssSha384Signature),
        ("PS512", SecurityAlgorithms.RsaSsaPssSha512Signature),
        ("ES256", SecurityAlgorithms.EcdsaSha256Signature),
        ("ES384", SecurityAlgorithms.EcdsaSha384Signature),
        ("ES512", SecurityAlgorithms.EcdsaSha512Signature),
    ];

    private static readonly string[] s_forEncryption = ["RSA1_5", "RSA-OAEP", "ECDH-"];

    public static string StandardName(string name) => Array.Find(s_offered, one => one.InXml == name).Name ?? name;

    public static bool IsOffered(string name) => Array.Exists(s_offered, one => one.Name == name);

    /// <summary>Whether a key with this <c>alg</c> is meant for another algorithm. A label that names none, such as "RSA", limits nothing.</summary>
    public static bool RulesOut(string label, string algorithm) => StandardName(label) is var name && name != algorithm
        && (IsOffered(name) || Array.Exists(s_forEncryption, start => name.StartsWith(start, StringComparison.Ordinal)));
}
