using System.Security.Claims;

namespace Belfry.Rpc;

/// <summary>Shows a verified identity in the form that .NET's authorization reads.</summary>
internal static class Principals
{
    public static ClaimsPrincipal Of(Identity? identity)
    {
        if (identity is null or { Principal: not null })
        {
            return identity?.Principal ?? new ClaimsPrincipal(new ClaimsIdentity());
        }

        // The user id is not read from "sub", because the callback may have replaced it.
        List<Claim> claims = identity.UserId is { } id ? [new(ClaimTypes.NameIdentifier, id), new("sub", id)] : [];
        foreach (var member in new JsonMembers(identity.Claims ?? "{}"u8))
        {
            var name = member.Name;
            if (name is not ("sub" or ClaimTypes.NameIdentifier) && !member.Value.SequenceEqual("null"u8))
            {
                claims.AddRange(JsonText.TextsOf(member.Value).Select(value => new Claim(name == "roles" ? "role" : name, value)));
            }
        }

        return new ClaimsPrincipal(new ClaimsIdentity(claims, "Belfry", nameType: "sub", roleType: "role"));
    }
}
