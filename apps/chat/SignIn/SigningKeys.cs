using System.Security.Cryptography;
using Belfry.Chat.Storage;
using Microsoft.IdentityModel.Tokens;

namespace Belfry.Chat.SignIn;

/// <summary>Made at the first start and then kept, so that a restart signs nobody out.</summary>
internal sealed class SigningKeys(DataFolder data)
{
    public SymmetricSecurityKey Cookie { get; } = Load(data.PathOf("cookie.key"));

    /// <summary>Another key, so that the token which scripts can read is of no use as a cookie.</summary>
    public SymmetricSecurityKey Channel { get; } = Load(data.PathOf("channel.key"));

    private static SymmetricSecurityKey Load(string path)
    {
        if (!File.Exists(path))
        {
            // Moved into place once it is whole, so that a crash leaves no short key.
            var draft = $"{path}.new";
            File.WriteAllBytes(draft, RandomNumberGenerator.GetBytes(64));
            if (!OperatingSystem.IsWindows())
            {
                File.SetUnixFileMode(draft, UnixFileMode.UserRead | UnixFileMode.UserWrite);
            }

            File.Move(draft, path);
        }

        return new SymmetricSecurityKey(File.ReadAllBytes(path));
    }
}
